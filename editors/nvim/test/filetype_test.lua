-- The file type, its colours and the help page, which need no server.
local t = ...

vim.fn.writefile({
  'nf fw = "50%.o"',
  "  program main. % a remark",
  "assert “name”: returns(Nf, XDP_TX, [(ipv4.src, 10.0.0.0/8)]) => mapHit(_, tail).",
  "/* drops(fw)",
  "*/ readsField(fw, icmp.*).",
  "nf a = 'a' assume [(b, 1..2), (c, absent)] link none.",
  "all(a) later all(a, [(m[0].bytes, 1)]).",
}, "colours.yq")
vim.cmd("edit colours.yq")
t.equal(vim.bo.filetype, "yaksha")
t.equal(vim.bo.commentstring, "% %s")

for text, group in pairs({
  nf = "yakshaKeyword",
  [".o"] = "yakshaString",
  program = "yakshaClause",
  remark = "yakshaComment",
  name = "yakshaString",
  returns = "yakshaPredicate",
  Nf = "yakshaVariable",
  XDP_TX = "yakshaConstant",
  src = "yakshaField",
  ["/8"] = "yakshaNumber",
  ["=>"] = "yakshaOperator",
  ["_,"] = "yakshaWildcard",
  tail = "",
  drops = "yakshaComment",
  ["*)"] = "yakshaField",
  assume = "yakshaClause",
  [".."] = "yakshaOperator",
  absent = "yakshaConstant",
  link = "yakshaClause",
  later = "yakshaKeyword",
  [".bytes"] = "yakshaField",
}) do
  t.go_to(text)
  t.equal({ text, vim.fn.synIDattr(vim.fn.synID(vim.fn.line("."), vim.fn.col("."), 1), "name") }, { text, group })
end

vim.cmd("edit gtpu.yqt")
t.equal({ vim.bo.filetype, vim.b.current_syntax }, { "yakshatable", "yakshatable" })

local help = vim.api.nvim_get_runtime_file("doc/yaksha.txt", false)[1]
vim.fn.mkdir("help/doc", "p")
assert(vim.loop.fs_copyfile(help, "help/doc/yaksha.txt"))
vim.opt.runtimepath:append("help")
vim.cmd("helptags help/doc")
for name in pairs(vim.api.nvim_get_commands({})) do
  if name:match("^Yaksha") then
    vim.cmd("help :" .. name)
    t.contains(vim.fn.getline("."), name)
  end
end
