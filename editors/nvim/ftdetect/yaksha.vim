autocmd BufNewFile,BufRead *.yq setlocal filetype=yaksha
autocmd BufNewFile,BufRead *.yqasm setlocal filetype=yakshalisting
