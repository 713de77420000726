-- Finds the Yaksha program. A popular YAML tool is also called yq, so each candidate is asked who it is.
local M = {}

---@class yaksha.Program
---@field path string
---@field version string

local timeout_ms = 5000
local windows = vim.fn.has("win32") == 1

--- A relative entry of PATH is left out: it would let the current folder choose the program.
---@return string[]
local function program_folders()
  local separator = windows and ";" or ":"
  local folders = vim.split(vim.env.PATH or "", separator, { plain = true })
  table.insert(folders, vim.env.GOBIN or "")
  for _, go_path in ipairs(vim.split(vim.env.GOPATH or vim.fn.expand("~/go"), separator, { plain = true })) do
    table.insert(folders, go_path .. "/bin")
  end
  return vim.tbl_filter(function(folder)
    return folder:match(windows and "^%a:[\\/]" or "^/") ~= nil
  end, folders)
end

---@param setting string
---@return string[]
local function candidates(setting)
  if setting:find("[\\/]") then
    return { vim.fn.fnamemodify(setting, ":p") }
  end
  local paths = {}
  for _, name in ipairs(setting == "" and { "yaksha", "yq" } or { setting }) do
    for _, folder in ipairs(program_folders()) do
      table.insert(paths, folder .. "/" .. name)
    end
  end
  return paths
end

---@param path string
---@return yaksha.Program? program
---@return string? refusal why the file is not Yaksha
local function identify(path)
  local version = ""
  local started, job = pcall(vim.fn.jobstart, { path, "--version" }, {
    stdin = "null",
    stdout_buffered = true,
    on_stdout = function(_, lines)
      version = vim.trim(lines[1])
    end,
  })
  if not started or job <= 0 then
    return nil, "could not be run"
  end
  if vim.fn.jobwait({ job }, timeout_ms)[1] == -1 then
    vim.fn.jobstop(job)
    return nil, "did not answer --version in time"
  end
  if version:match("^Yaksha%f[%W]") then
    return { path = path, version = version }
  end
  return nil, version:match("^yq%f[%W]") and "is the YAML tool of the same name, not Yaksha" or "is not Yaksha"
end

--- Returns the first candidate that is Yaksha, or what the user should do.
---@return yaksha.Program? program
---@return string? problem
function M.find()
  local setting = vim.g.yaksha_path or ""
  local problem
  for _, path in ipairs(candidates(setting)) do
    if vim.fn.executable(path) == 1 then
      local program, refusal = identify(path)
      if program then
        return program
      end
      problem = problem or ("%s %s."):format(path, refusal)
    end
  end
  local missing = setting == "" and 'Neither "yaksha" nor "yq" is on PATH.'
    or ('"%s" was not found, or is not executable.'):format(setting)
  return nil, (problem or missing) .. " Install Yaksha, or set g:yaksha_path to where it is."
end

return M
