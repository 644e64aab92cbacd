-- The notebooks link to each other as Jupyter does. Check each link, and point it at its place in
-- the site or the README. A link whose title is a BibTeX key becomes a citation.

local path, root = pandoc.path, quarto.project.directory
local this_page = path.make_relative(quarto.doc.input_file, root):gsub("%.%a+$", ".ipynb")

local function stop(problem, target)
  io.stderr:write(("%s: %s: %s\n"):format(this_page, problem, target))
  os.exit(1) -- Quarto's `error` only logs
end

local function read(file)
  local handle = io.open(path.join({ root, file }))
  if not handle then return nil end
  local text = handle:read("a")
  handle:close()
  return text
end

local function resolve(file)
  if file == "" then return this_page end
  local parts = {}
  for _, part in ipairs(path.split(path.join({ path.directory(this_page), file }))) do
    if part == ".." and #parts > 0 then
      table.remove(parts)
    elseif part ~= "." then
      table.insert(parts, part)
    end
  end
  return table.concat(parts, "/")
end

-- Jupyter's anchor is the heading with hyphens for spaces. Return Pandoc's for the same heading.
local function pandoc_anchor(notebook, anchor)
  for heading in notebook:gmatch('\n *"#+ ([^\n]-)",?%f[\n]') do
    heading = heading:gsub("\\n$", "")
    if heading:gsub("`", ""):gsub(" ", "-") == anchor then
      return pandoc.read("# " .. heading).blocks[1].identifier
    end
  end
end

local function citation(link)
  if not read("references.bib"):find("{" .. link.title .. ",", 1, true) then
    stop("not in references.bib", link.title)
  end
  return pandoc.Cite(link.content, { pandoc.Citation(link.title, "AuthorInText") })
end

function Link(link)
  if link.target:find("^%a+:") then return nil end
  if quarto.doc.is_format("typst") then return link.title ~= "" and citation(link) or nil end
  local file, anchor = link.target:match("^([^#]*)#?(.*)$")
  local page = resolve(file)
  if quarto.doc.is_format("gfm") then -- the README is made alone, so only the site checks its links
    return pandoc.Link(link.content, "nbs/" .. page .. (anchor ~= "" and "#" or "") .. anchor)
  end
  local notebook = read(page) or stop("dead link", link.target)
  local id = anchor ~= "" and (pandoc_anchor(notebook, anchor) or stop("dead anchor", link.target))
  if link.title ~= "" then return citation(link) end
  link.target = id and file .. "#" .. id or file
  return link
end
