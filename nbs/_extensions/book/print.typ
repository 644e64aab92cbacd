// Typst's rules for the PDF, on top of Quarto's book format.

// A part's title page lists its chapters alone.
#import "@preview/orange-book:0.7.1": outline-small-depth-state
#outline-small-depth-state.update(1)

// Sections and equations have no numbers, which would clash with the paper's.
#show heading.where(level: 2): set heading(numbering: none)
#show heading.where(level: 3): set heading(numbering: none)
#set math.equation(numbering: none)
#set page(header: context align(right, text(9pt, counter(page).display())), footer: none)
#set par(first-line-indent: 0pt, spacing: 0.9em)

// A line of 96 characters fits the page.
#let highlighted = Skylighting
#let Skylighting(..arguments) = {
  set par(justify: false)
  text(size: 8.5pt, highlighted(..arguments))
}
#show raw.where(block: true): set text(size: 6.8pt)

#show table: set text(size: 8pt, hyphenate: false)
#show table: set par(justify: false)
#set table(inset: (x: 4pt, y: 3pt))

// Statements of results are block quotes.
#show quote.where(block: true): it => block(
  width: 100%, inset: 8pt, fill: rgb("fbf8ef"), stroke: (left: 2pt + rgb("b8860b")), it.body,
)
