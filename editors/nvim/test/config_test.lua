-- The entry for vim.lsp.config starts a server that answers. It is driven by hand, so that any Neovim can check it.
local t = ...
local config = dofile(vim.api.nvim_get_runtime_file("lsp/yaksha.lua", false)[1])
t.equal(config.filetypes, { "yaksha" })

vim.fn.mkdir(".git")
vim.fn.mkdir("specs")
local root
config.root_dir(vim.fn.bufadd("specs/new.yq"), function(folder)
  root = folder
end)
t.equal(root, vim.fn.getcwd())

if vim.fn.has("nvim-0.11") == 0 then
  local start = vim.lsp.rpc.start
  vim.lsp.rpc.start = function(command, dispatchers)
    return start(command[1], vim.list_slice(command, 2), dispatchers)
  end
end
local answer
config.cmd({}).request("initialize", { capabilities = vim.empty_dict() }, function(_, result)
  answer = result
end)
t.eventually("the server's answer", function()
  return answer
end)
t.equal(answer.serverInfo.name, "Yaksha")
