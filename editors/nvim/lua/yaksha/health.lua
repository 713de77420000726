local M = {}

--- Calls the health API, which moved in 0.8 and lost its report_ prefix in 0.10.
---@param kind "start"|"ok"|"info"|"error"
---@param message string
local function report(kind, message)
  local health = vim.health or require("health")
  local write = health[kind] or health["report_" .. kind]
  write(message)
end

function M.check()
  report("start", "Yaksha")
  local program, problem = require("yaksha.locate").find()
  if program then
    report("ok", ("%s (%s)"):format(program.version, program.path))
  else
    report("error", problem)
  end

  local running = require("yaksha.client").running()
  for _, client in ipairs(running) do
    report("ok", "A server is running for " .. tostring(client.config.root_dir))
  end
  if #running == 0 then
    report("info", "No server is running. One starts when a .yq file is opened.")
  end
end

return M
