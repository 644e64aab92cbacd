-- Draw the maths with the copy of KaTeX in this folder. Quarto's own choices need a network.

local function fonts()
  local found = {}
  for _, name in ipairs(pandoc.system.list_directory(quarto.utils.resolve_path("katex/fonts"))) do
    table.insert(found, { name = "fonts/" .. name, path = "katex/fonts/" .. name })
  end
  return found
end

local DRAW = [[<script>
for (const span of document.querySelectorAll("span.math")) {
  const displayMode = span.classList.contains("display");
  katex.render(span.textContent, span, { displayMode, throwOnError: false });
}
</script>]]

local function as_span(maths)
  local place = maths.mathtype == "DisplayMath" and "display" or "inline"
  return pandoc.Span(pandoc.Str(maths.text), { class = "math " .. place })
end

function Pandoc(doc)
  if not quarto.doc.is_format("html:js") then return nil end
  quarto.doc.add_html_dependency({
    name = "katex",
    scripts = { "katex/katex.min.js" },
    stylesheets = { "katex/katex.min.css" },
    resources = fonts(),
  })
  quarto.doc.include_text("after-body", DRAW)
  return doc:walk({ Math = as_span })
end
