if vim.g.loaded_yaksha or vim.fn.has("nvim-0.7") == 0 then
  return
end
vim.g.loaded_yaksha = true

for name, command in pairs({
  YakshaAudit = { "audit", "Look for the usual faults in the NF at the cursor" },
  YakshaDisassemble = { "disassemble", "Show the instructions of the NF at the cursor" },
  YakshaEvidence = { "evidence", "List where the assertion at the cursor is broken" },
  YakshaPcap = { "save_pcap", "Save the packet that breaks the assertion at the cursor" },
  YakshaPolicy = { "policy", "Show what the NF at the cursor does, as a table" },
  YakshaRestart = { "restart", "Restart the Yaksha language server" },
}) do
  vim.api.nvim_create_user_command(name, function()
    require("yaksha")[command[1]]()
  end, { desc = command[2] })
end

-- :edit unloads the buffer, which turns its inlay hints off. Without counts, the next status turns them on again.
vim.api.nvim_create_autocmd("BufUnload", {
  group = vim.api.nvim_create_augroup("yaksha.verdicts", {}),
  callback = function(event)
    if vim.b[event.buf].yaksha_counts then
      require("yaksha.verdicts").clear(event.buf)
    end
  end,
})

if vim.g.yaksha_autostart == false or vim.g.yaksha_autostart == 0 then
  return
end

if vim.lsp.enable then
  vim.lsp.enable("yaksha")
else
  vim.api.nvim_create_autocmd("FileType", {
    group = vim.api.nvim_create_augroup("yaksha", {}),
    pattern = "yaksha",
    callback = function()
      require("yaksha.client").attach(vim.api.nvim_get_current_buf())
    end,
  })
end
