autocmd BufNewFile,BufRead *.yq setlocal filetype=yaksha
autocmd BufNewFile,BufRead *.yqasm setlocal filetype=yakshalisting
autocmd BufNewFile,BufRead *.yqt setlocal filetype=yakshatable commentstring=#\ %s
