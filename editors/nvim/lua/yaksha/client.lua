-- Starts the language server: through vim.lsp.config from Neovim 0.11 on, by hand before.
local verdicts = require("yaksha.verdicts")

local M = {}

---@type yaksha.Program?
local program

--- Looks for the program until it is found, and tells the user when it is not.
---@return boolean
local function have_program()
  local problem
  if not program then
    program, problem = require("yaksha.locate").find()
  end
  if problem then
    vim.schedule(function()
      vim.notify(problem, vim.log.levels.ERROR, { title = "Yaksha" })
    end)
  end
  return program ~= nil
end

--- Returns the repository that holds a buffer's file, or else the file's folder.
---@param buffer integer
---@return string
local function root_of(buffer)
  local start = vim.fn.fnamemodify(vim.api.nvim_buf_get_name(buffer), ":p:h")
  local folder, child = start, nil
  while folder ~= child do
    if vim.fn.getftype(folder .. "/.git") ~= "" then
      return folder
    end
    folder, child = vim.fn.fnamemodify(folder, ":h"), folder
  end
  return start
end

local handlers = { ["yaksha/status"] = verdicts.on_status }

---@param params table the initialize request
local function pass_settings(params)
  params.initializationOptions = { budget = vim.g.yaksha_budget or 0, memory = vim.g.yaksha_memory or 0 }
end

--- Returns the settings for vim.lsp.config.
---@return table
function M.config()
  return {
    filetypes = { "yaksha" },
    handlers = handlers,
    before_init = pass_settings,
    -- Not calling on_dir leaves the buffer without a server.
    root_dir = function(buffer, on_dir)
      if have_program() then
        on_dir(root_of(buffer))
      end
    end,
    cmd = function(dispatchers)
      return vim.lsp.rpc.start({ program.path, "lsp" }, dispatchers)
    end,
  }
end

---@type table<string, integer> the clients that attach started, by root
local started = {}

--- Gives a buffer a server, before Neovim 0.11.
---@param buffer integer
function M.attach(buffer)
  if vim.bo[buffer].buftype ~= "" or not have_program() then
    return
  end
  local root = root_of(buffer)
  local client = started[root] and vim.lsp.get_client_by_id(started[root])
  if not client or client.is_stopped() then
    started[root] = vim.lsp.start_client({
      name = "yaksha",
      cmd = { program.path, "lsp" },
      root_dir = root,
      handlers = handlers,
      before_init = pass_settings,
      on_attach = function(_, attached)
        vim.bo[attached].omnifunc = "v:lua.vim.lsp.omnifunc"
        vim.bo[attached].tagfunc = "v:lua.vim.lsp.tagfunc"
      end,
    })
  end
  if started[root] then
    vim.lsp.buf_attach_client(buffer, started[root])
  end
end

--- Returns the clients that are running.
---@return table[]
function M.running()
  return vim.tbl_filter(function(client)
    return client.name == "yaksha"
  end, (vim.lsp.get_clients or vim.lsp.get_active_clients)())
end

--- Stops every server, looks for the program again and gives each open spec a new server.
function M.restart()
  for _, client in ipairs(M.running()) do
    client:stop(true)
  end
  vim.wait(2000, function()
    return #M.running() == 0
  end)
  program, started = nil, {}

  for _, buffer in ipairs(vim.api.nvim_list_bufs()) do
    if vim.bo[buffer].filetype == "yaksha" then
      verdicts.clear(buffer)
      if vim.lsp.enable then
        vim.lsp.enable("yaksha")
        vim.bo[buffer].filetype = "yaksha"
      else
        M.attach(buffer)
      end
    end
  end
end

return M
