-- What the commands do. See :help yaksha.
local client = require("yaksha.client")

local M = {}

---@param message string
local function warn(message)
  vim.notify(message, vim.log.levels.WARN, { title = "Yaksha" })
end

--- Returns the current spec's counts, such as "1 fails, 3 hold", for a status line.
---@return string
function M.status()
  return require("yaksha.verdicts").summary(vim.api.nvim_get_current_buf())
end

M.restart = client.restart

--- Runs one of the server's commands at the cursor.
---@param command string
---@param on_result fun(result: any)
local function execute(command, on_result)
  if M.status() == "" then
    return warn("This buffer has no Yaksha server. See :checkhealth yaksha.")
  end
  local cursor = vim.lsp.util.make_position_params(0, "utf-16")
  local params = { command = command, arguments = { cursor.textDocument.uri, cursor.position } }
  vim.lsp.buf_request(0, "workspace/executeCommand", params, function(failure, result)
    if failure then
      return warn(failure.message)
    end
    on_result(result)
  end)
end

---@param location lsp.Location
local function open_in_split(location)
  local path = vim.fn.fnameescape(vim.uri_to_fname(location.uri))
  vim.cmd(("vertical sview +%d %s"):format(location.range.start.line + 1, path))
end

--- Opens the annotated instructions of the NF at the cursor.
function M.disassemble()
  execute("yaksha.disassemble", open_in_split)
end

--- Opens the table of what the NF at the cursor does.
function M.policy()
  execute("yaksha.policy", open_in_split)
end

--- Opens the audit of the NF at the cursor.
function M.audit()
  execute("yaksha.audit", open_in_split)
end

--- Saves the counterexample of the assertion at the cursor. The server says where.
function M.save_pcap()
  execute("yaksha.savePcap", function() end)
end

--- Lists the lines of C, or the instructions, that break the assertion on the cursor's line.
function M.evidence()
  local line = vim.fn.line(".") - 1
  local items = {}
  for _, diagnostic in ipairs(vim.diagnostic.get(0)) do
    local sent = (diagnostic.user_data or {}).lsp or {}
    if diagnostic.lnum <= line and line <= diagnostic.end_lnum then
      for _, related in ipairs(sent.relatedInformation or {}) do
        table.insert(items, {
          filename = vim.uri_to_fname(related.location.uri),
          lnum = related.location.range.start.line + 1,
          text = related.message,
        })
      end
    end
  end
  if #items == 0 then
    return warn("No failure with evidence on this line.")
  end
  vim.fn.setloclist(0, {}, " ", { title = "Yaksha evidence", items = items })
  vim.cmd("lopen")
end

return M
