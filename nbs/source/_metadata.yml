# These pages would crowd the guide and the API out of the first results.
search: false
