-- Shows each statement's verdict beside it, and keeps the counts for a status line.
local M = {}

---@class yaksha.Counts
---@field uri string
---@field checking boolean
---@field holds integer
---@field fails integer
---@field unknown integer
---@field errors integer

local namespace = vim.api.nvim_create_namespace("yaksha.verdicts")

--- Before 0.10 Neovim has no inlay hints, so they are drawn here as virtual text.
---@param buffer integer
local function draw_hints(buffer)
  local tick = vim.api.nvim_buf_get_changedtick(buffer)
  local params = {
    textDocument = { uri = vim.uri_from_bufnr(buffer) },
    range = {
      start = { line = 0, character = 0 },
      ["end"] = { line = vim.api.nvim_buf_line_count(buffer), character = 0 },
    },
  }
  vim.lsp.buf_request(buffer, "textDocument/inlayHint", params, function(_, hints)
    if not hints or not vim.api.nvim_buf_is_loaded(buffer) or tick ~= vim.api.nvim_buf_get_changedtick(buffer) then
      return
    end
    vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
    for _, hint in ipairs(hints) do
      local text = { { hint.label, "Comment" } }
      vim.api.nvim_buf_set_extmark(buffer, namespace, hint.position.line, 0, { virt_text = text, hl_mode = "combine" })
    end
  end)
end

---@param buffer integer
function M.clear(buffer)
  vim.b[buffer].yaksha_counts = nil
  vim.api.nvim_buf_clear_namespace(buffer, namespace, 0, -1)
end

--- Handles the server's yaksha/status notification.
---@param counts yaksha.Counts
function M.on_status(_, counts)
  local buffer = vim.uri_to_bufnr(counts.uri)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  local first = vim.b[buffer].yaksha_counts == nil
  M.clear(buffer)
  vim.b[buffer].yaksha_counts = counts
  vim.cmd("redrawstatus!")

  if vim.g.yaksha_hints == false or vim.g.yaksha_hints == 0 then
    return
  end
  if not vim.lsp.inlay_hint then
    if not counts.checking then
      draw_hints(buffer)
    end
  elseif first then
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
end

--- Returns a buffer's counts in words, or "" if it has no server.
---@param buffer integer
---@return string
function M.summary(buffer)
  ---@type yaksha.Counts?
  local counts = vim.b[buffer].yaksha_counts
  if not counts or vim.tbl_isempty(require("yaksha.client").running()) then
    return ""
  end
  if counts.checking then
    return "checking"
  end
  local parts = {}
  for _, part in ipairs({
    { counts.errors, "error", "errors" },
    { counts.fails, "fails", "fail" },
    { counts.unknown, "unknown", "unknown" },
    { counts.holds, "holds", "hold" },
  }) do
    if part[1] > 0 then
      table.insert(parts, part[1] .. " " .. part[part[1] == 1 and 2 or 3])
    end
  end
  return #parts > 0 and table.concat(parts, ", ") or "no assertions"
end

return M
