-- Lay out a page: fold its solutions and imports, and size its tables.

local stringify = pandoc.utils.stringify

local function opens_with(block, words)
  local first = block.t == "Para" and block.content[1]
  return first and first.t == "Strong" and stringify(first) == words
end

local function only_imports(code)
  local rest = code:gsub("import %b()", "import"):gsub("rng = [^\n]*", "")
  for line in rest:gmatch("[^\n]+") do
    if not (line:find("^import ") or line:find("^from ")) then return false end
  end
  return true
end

local function fold_code(block)
  if not block.classes:includes("cell-code") or block.attributes["code-fold"] then return nil end
  if only_imports(block.text) and not quarto.doc.input_file:find("1_guide") then
    block.attributes["code-summary"] = "Imports"
  elseif block.text:find("plt%.subplots") and not block.text:find("assert") then
    block.attributes["code-summary"] = "Drawing code"
  else
    return nil
  end
  block.attributes["code-fold"] = "true"
  return block
end

-- A solution runs to the next heading.
local function fold_solutions(blocks)
  local page, solution = pandoc.Blocks({}), nil
  for _, block in ipairs(blocks) do
    if opens_with(block, "Solution.") then
      block.content:remove(1)
      solution = pandoc.Div({})
      page:insert(pandoc.RawBlock("html", '<details class="solution"><summary>Solution</summary>'))
      page:extend({ solution, pandoc.RawBlock("html", "</details>") })
    elseif block.t == "Header" then
      solution = nil
    end
    (solution and solution.content or page):insert(block)
  end
  return page
end

-- Quarto has its own link to the next page.
local function drop_next(blocks)
  local kept = pandoc.Blocks({})
  for _, block in ipairs(blocks) do
    if not opens_with(block, "Next:") then
      kept:insert(block)
    elseif kept[#kept].t == "Header" then
      kept:remove()
    end
  end
  return kept
end

-- Pandoc gives a long table's columns equal widths. Let their contents decide, as Jupyter does.
function Table(grid)
  grid.colspecs = grid.colspecs:map(function(column) return { column[1] } end)
  return grid
end

-- A code host shows no `data-fig-alt`, so the README's picture gets ordinary alternative text.
function Image(image)
  local alt = image.attributes["fig-alt"]
  if alt and quarto.doc.is_format("gfm") then return pandoc.Image(alt, image.src) end
end

-- Quarto takes any HTML output for a widget, and would fetch two scripts for it. None needs them.
local function without_widget_scripts(includes)
  return includes:walk({ RawBlock = function(raw)
    return raw.text:find("requirejs") and {} or nil
  end })
end

-- A browser would break a line after a flag's dashes.
local function keep_flags_whole(code)
  if not code.text:find("%-%-%a") then return nil end
  local html = pandoc.write(pandoc.Pandoc(pandoc.Plain(code)), "html", { wrap_text = "none" })
  return pandoc.RawInline("html", (html:gsub("%-%-%a[%w-]*", '<span class="flag">%0</span>')))
end

-- A phone hides its scroll bars, so what is cut off would look whole.
local SCROLL_HINTS = [[<script>
const hints = new ResizeObserver(entries => {
  for (const { target } of entries) {
    const hint = target.previousElementSibling;
    const shown = hint?.className === "scroll-hint";
    const wide = target.scrollWidth > target.clientWidth + 4;
    if (shown && !wide) hint.remove();
    if (wide && !shown) {
      target.insertAdjacentHTML("beforebegin", '<span class="scroll-hint">scroll →</span>');
    }
  }
});
addEventListener("load", () => document.fonts.ready.then(() => {
  const wide = "table, .katex-display, p:has(.katex), div.sourceCode, .cell-output pre";
  document.querySelectorAll(`main :is(${wide})`).forEach(box => hints.observe(box));
}));
</script>]]

function Pandoc(doc)
  doc.blocks = drop_next(doc.blocks)
  if quarto.doc.is_format("html:js") then
    doc.blocks = fold_solutions(doc.blocks:walk({ CodeBlock = fold_code, Code = keep_flags_whole }))
    quarto.doc.include_text("after-body", SCROLL_HINTS)
    doc.meta["header-includes"] = doc.meta["header-includes"]:map(without_widget_scripts)
  end
  return doc
end
