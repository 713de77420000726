-- An operator's session, from a failing assertion to a fixed build.
local t = ...
local yaksha = require("yaksha")

---@param want string
local function await_status(want)
  t.eventually("the status " .. want, function()
    return yaksha.status() == want
  end)
end

vim.cmd("edit edge.yq")
local spec = vim.api.nvim_get_current_buf()
local function errors()
  return vim.diagnostic.get(spec, { severity = vim.diagnostic.severity.ERROR })
end

-- The failing assertion is marked, and the others show their verdicts.
await_status("1 fails, 2 hold")
local failure = t.eventually("the failure", function()
  return errors()[1]
end)
t.go_to("forwards")
t.equal(failure.lnum + 1, vim.fn.line("."))
t.contains(failure.message, "telnet is blocked")
local function shows_verdict()
  local hints = vim.lsp.inlay_hint and vim.lsp.inlay_hint.get({ bufnr = spec })
    or vim.api.nvim_buf_get_extmarks(spec, vim.api.nvim_get_namespaces()["yaksha.verdicts"], 0, -1, { details = true })
  return vim.inspect(hints):find("holds")
end
t.eventually("a verdict beside a statement", shows_verdict)

-- The verdicts come back after the file is read again.
vim.cmd("edit")
t.equal(yaksha.status(), "")
await_status("1 fails, 2 hold")
t.eventually("a verdict after :edit", shows_verdict)
t.go_to("forwards")

vim.cmd("YakshaPcap")
t.eventually("the capture", function()
  return vim.fn.filereadable("edge-8.pcap") == 1
end)

-- It leads to the C.
vim.cmd("YakshaEvidence")
vim.cmd("lfirst")
t.equal(vim.fn.expand("%:t"), "edge.c")
vim.cmd("lclose")
vim.api.nvim_set_current_buf(spec)

-- Hover summarises the NF.
t.go_to("fw")
vim.lsp.buf.hover()
local float = t.eventually("the hover", function()
  return vim.b[spec].lsp_floating_preview
end)
t.contains(t.text(vim.api.nvim_win_get_buf(float)), "blocklist")
vim.api.nvim_win_close(float, true)

vim.cmd("YakshaDisassemble")
t.eventually("the listing", function()
  return vim.bo.filetype == "yakshalisting"
end)
t.contains(t.text(0), "bpf_map_lookup_elem")
vim.cmd("close")

for command, part in pairs({ YakshaPolicy = "mapHit(fw, blocklist)", YakshaAudit = "ip-options-bypass" }) do
  vim.cmd(command)
  t.eventually(command, function()
    return vim.api.nvim_get_current_buf() ~= spec
  end)
  t.contains(t.text(0), part)
  vim.cmd("close")
end

-- A map's name is completed as it is typed.
vim.o.completeopt = "menuone,noselect"
vim.api.nvim_input("GomapLookup(fw, blo<C-x><C-o>")
t.eventually("the completion menu", function()
  return vim.fn.pumvisible() == 1
end)
vim.api.nvim_input("<C-n><C-y>).<Esc>")
t.eventually("normal mode", function()
  return vim.fn.mode() == "n"
end)
t.equal(vim.fn.getline("$"), "mapLookup(fw, blocklist).")
await_status("1 fails, 3 hold")

-- A fixed build clears the failure, with no save.
assert(vim.loop.fs_copyfile("edge_fixed.o", "edge.o"))
await_status("4 hold")
t.eventually("the failure to go", function()
  return #errors() == 0
end)

vim.cmd("YakshaRestart")
t.equal(yaksha.status(), "")
await_status("4 hold")
t.equal(#require("yaksha.client").running(), 1)
