// Print the best pages for each query, by the search library and the options of a built site.
const [site, ...queries] = Deno.args;
const read = name => Deno.readTextFileSync(`${site}/${name}`);
const module = {};
new Function("module", "exports", read("site_libs/quarto-search/fuse.min.js"))(module, {});
const script = read("site_libs/quarto-search/quarto-search.js");
const options = eval(`(${script.match(/kFuseIndexOptions = (\{[^;]*\});/)[1]})`);
const index = new module.exports(JSON.parse(read("search.json")), options);
const best = query => index.search(query).slice(0, 10).map(hit => hit.item.href);
console.log(JSON.stringify(Object.fromEntries(queries.map(query => [query, best(query)]))));
