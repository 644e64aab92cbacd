-- For the PDF, where Quarto joins the chapters: links become labels, and HTML output becomes text.

if not quarto.doc.is_format("typst") then return {} end

local function label(page, anchor)
  return (page .. anchor):gsub("[^A-Za-z0-9]", "")
end

-- Quarto marks the start of each chapter with a comment.
local function chapter_of(block)
  local raw = block.t == "RawBlock" and block.text:match("quarto%-file%-metadata: (%S+)")
  return raw and quarto.json.decode(quarto.base64.decode(raw)).bookItemFile
end

local function in_each_chapter(doc, filter_for)
  local page = ""
  for i, block in ipairs(doc.blocks) do
    page = chapter_of(block) or page
    doc.blocks[i] = pandoc.Blocks(block):walk(filter_for(page))[1]
  end
end

local function link_chapters(doc)
  local labels = {}
  in_each_chapter(doc, function(page)
    return { Header = function(heading)
      local name = label(page, heading.level > 1 and pandoc.utils.stringify(heading) or "")
      heading.identifier = labels[name] and "" or name
      labels[name] = true
      return heading
    end }
  end)
  in_each_chapter(doc, function(page)
    return { Link = function(link)
      if link.title ~= "" or link.target:find("^%a+:") then return nil end
      local file, anchor = link.target:match("^([^#]*)#?(.*)$")
      local folder = file:find("^%.%./") and "" or pandoc.path.directory(page)
      local name = label(file == "" and page or folder .. file, anchor)
      return labels[name] and pandoc.Link(link.content, "#" .. name) or link.content
    end }
  end)
  return doc
end

local function read_html(output)
  if not output.classes:includes("cell-output") then return nil end
  return output:walk({ RawBlock = function(raw)
    return raw.format == "html" and pandoc.read(raw.text, "html").blocks or nil
  end })
end

return { { Div = read_html }, { Pandoc = link_chapters } }
