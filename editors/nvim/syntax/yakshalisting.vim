if exists('b:current_syntax')
  finish
endif

syntax keyword yakshalistingKeyword if goto gotol may_goto call exit lock
syntax match yakshalistingType /\<[us]\%(8\|16\|32\|64\)\>/
syntax match yakshalistingRegister /\<[rw]\%(10\|\d\)\>/
syntax match yakshalistingNumber /\<\%(0x\x\+\|\d\+\)\>/
syntax match yakshalistingFunction /\<bpf_\w\+\|^\h[[:alnum:]_.]*\ze:/
syntax match yakshalistingComment /;.*/

highlight default link yakshalistingKeyword Keyword
highlight default link yakshalistingType Type
highlight default link yakshalistingRegister Identifier
highlight default link yakshalistingNumber Number
highlight default link yakshalistingFunction Function
highlight default link yakshalistingComment Comment

let b:current_syntax = 'yakshalisting'
