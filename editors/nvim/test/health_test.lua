-- What :checkhealth says about each thing that it may find in place of Yaksha.
local t = ...
local ours = vim.g.yaksha_path

---@return string
local function health()
  vim.cmd("checkhealth yaksha")
  return t.text(0)
end

t.contains(health(), "(" .. ours .. ")")

vim.g.yaksha_path = "absent/yq"
t.contains(health(), '"absent/yq" was not found')

vim.g.yaksha_path = nil
vim.env.PATH, vim.env.GOBIN, vim.env.GOPATH = vim.fn.getcwd() .. "/bin", nil, vim.fn.getcwd()
t.contains(health(), 'Neither "yaksha" nor "yq" is on PATH')

vim.fn.mkdir("bin")
vim.fn.writefile({ "#!/bin/sh", "echo yq version v4.44.1" }, "bin/yq")
vim.fn.setfperm("bin/yq", "rwx------")
t.contains(health(), "is the YAML tool of the same name")

local notice
vim.notify = function(message)
  notice = message
end
vim.cmd("edit edge.yq")
t.eventually("a notice", function()
  return notice
end)
t.contains(notice, "set g:yaksha_path")

vim.env.PATH = vim.env.PATH .. ":" .. vim.fn.fnamemodify(ours, ":h")
t.contains(health(), "(" .. ours .. ")")
