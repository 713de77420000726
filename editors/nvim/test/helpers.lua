-- Shared by the tests, each of which runs in a headless Neovim in a copy of editors/testdata.
local M = {}

--- Waits until a function returns something true, and returns that.
---@generic T
---@param what string
---@param probe fun(): T
---@return T
function M.eventually(what, probe)
  local test = coroutine.running()
  for _ = 1, 3000 do
    local value = probe()
    if value then
      return value
    end
    -- Unlike vim.wait, yielding lets Neovim read typed keys.
    vim.defer_fn(function()
      coroutine.resume(test)
    end, 20)
    coroutine.yield()
  end
  error("gave up waiting for " .. what, 2)
end

---@param got any
---@param want any
function M.equal(got, want)
  assert(vim.deep_equal(got, want), ("got %s, want %s"):format(vim.inspect(got), vim.inspect(want)))
end

---@param text string
---@param part string
function M.contains(text, part)
  assert(text:find(part, 1, true), ("%q is not in:\n%s"):format(part, text))
end

---@param buffer integer
---@return string
function M.text(buffer)
  return table.concat(vim.api.nvim_buf_get_lines(buffer, 0, -1, false), "\n")
end

--- Puts the cursor on the first occurrence of a text.
---@param text string
function M.go_to(text)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search("\\V" .. text, "c") > 0, text .. " is not in the buffer")
end

--- Runs a test file and quits, with status 1 if it fails.
---@param file string
function M.run(file)
  coroutine.wrap(function()
    local passed, failure = xpcall(function()
      assert(loadfile(file))(M)
    end, debug.traceback)
    if not passed then
      io.stderr:write("\n", failure, "\n")
    end
    vim.cmd(passed and "qall!" or "cquit!")
  end)()
end

return M
