-- Run the site's checks on the prose of some notebooks, without the second that Quarto takes
-- to render each. The argument is the site's folder. The notebooks' names come on standard input,
-- since pandoc crashes on so many arguments.

local root = arg[1]
local book = root .. "/_extensions/book/"

local function prose_of(file)
  local handle, blocks = assert(io.open(file)), pandoc.Blocks({})
  for _, cell in ipairs(pandoc.json.decode(handle:read("a"), false).cells) do
    if cell.cell_type == "markdown" then
      blocks:extend(pandoc.read(table.concat(cell.source)).blocks)
    end
  end
  handle:close()
  return blocks
end

for file in io.lines() do
  quarto = {
    project = { directory = root },
    doc = { input_file = file, is_format = function() return false end },
  }
  local prose = prose_of(file)
  prose:walk(dofile(book .. "markup.lua")[1])
  dofile(book .. "links.lua")
  prose:walk({ Link = Link })
end
