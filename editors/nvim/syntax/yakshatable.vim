if exists('b:current_syntax')
  finish
endif

syntax match yakshatableKeyword /^\s*\l\+\>/
syntax match yakshatableAttribute /\.\@1<!\<\%(alias\|always\|and\|at\|checksum\|counts\|default\|from\|group\|hex\|if\|like\|mac\|peek\|spare\|tunnel\)\>\.\@!/
syntax match yakshatableNumber /\<\%(0x\x\+\|\d\+\)\>/
syntax region yakshatableString start=/"/ end=/"\|$/
syntax match yakshatableComment /[#%].*/

highlight default link yakshatableKeyword Keyword
highlight default link yakshatableAttribute Type
highlight default link yakshatableNumber Number
highlight default link yakshatableString String
highlight default link yakshatableComment Comment

let b:current_syntax = 'yakshatable'
