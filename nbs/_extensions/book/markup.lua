-- Stop the build at markup that a reader would see raw, and at a result that is named but not linked.

local RAW = { ":::", "%*%*", "%]%(", "%$", "^#|", "^|%-%-", "\\%a%a" }
local RESULTS = { "Assumptions?", "Lemma", "Theorem", "Proposition", "Corollary" }

local function stop(problem, text)
  io.stderr:write(("%s: %s: %s\n"):format(quarto.doc.input_file, problem, text))
  os.exit(1) -- Quarto's `error` only logs
end

local function check_words(word)
  for _, pattern in ipairs(RAW) do
    if word.text:find(pattern) then stop("raw markup", word.text) end
  end
end

local function check_maths(maths)
  local html = pandoc.write(pandoc.Pandoc(maths), "html", { html_math_method = "mathml" })
  if not html:find("<math") then stop("maths that does not parse", maths.text) end
end

local function check_mentions(block)
  local function blank() return pandoc.Str("_") end
  local prose = pandoc.utils.stringify(block:walk({ Link = blank, Code = blank }))
  for _, kind in ipairs(RESULTS) do
    local mention = prose:match(kind .. " %u?%d[%d.]*")
    if mention then stop("unresolved reference", mention) end
  end
end

return {{
  Str = check_words,
  Math = check_maths,
  Para = check_mentions,
  Plain = check_mentions,
  Cite = function(cite) stop("raw citation", pandoc.utils.stringify(cite)) end,
  RawInline = function(raw) if raw.format == "tex" then stop("raw markup", raw.text) end end,
}}
