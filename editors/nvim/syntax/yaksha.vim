if exists('b:current_syntax')
  finish
endif

" Of two matches that start together, the later one wins.
syntax match yakshaOperator /:-\|=>\|->\|[!<>]=\=\|<<\|>>\|[=;+&|-]/
syntax match yakshaVariable /\<[A-Z_]\w*/
syntax match yakshaConstant /\<\u[A-Z0-9_]\{2,}\>/
syntax match yakshaWildcard /\*\|\<\%(_\|var\)\>/
syntax match yakshaOperator /\%([[:alnum:]_)\]]\s*\)\@4<=\*\ze\s*[[:alnum:]_(]\|\.\./
syntax match yakshaNumber /\<\%(0[xX]\x\+\|\d\+\%(\%(\.\d\+\)\{3}\%(\/\d\+\)\=\)\=\)\>/
syntax match yakshaKeyword /\<\%(assert\|import\|in\)\>/
syntax match yakshaClause /\<\%(program\|hook\|set\|tail\|none\|via\|proceed\s\+on\|external\|reads\|updates\|mask\|assume\|link\|map\)\>/ contained
syntax match yakshaPredicate /\<\l\w*\ze\s*(/
syntax match yakshaKeyword /\%(\%()\|^\)\s*\)\@40<=\%(then\|later\)\>\ze\%(\s\+[!([:alnum:]_]\|\s*$\)/
syntax match yakshaConstant /\<\%(absent\|valid\)\ze\s*)/
syntax match yakshaField /\<\l\w*\%(\.\%(\w\+\%(@\w\+\)\=\|\*\)\)\+\|\<[us]\d\+@\w\+/
syntax match yakshaField /\]\@1<=\%(\.\h\w*\%(@\w\+\)\=\)\+/
syntax region yakshaDeclaration matchgroup=yakshaKeyword start=/\<\%(nf\|chain\|const\)\ze\s\+\w\+\s*\%(=\|$\)/
      \ matchgroup=NONE end=/\.\@1<!\.[[:alnum:]_*.]\@!/ contains=ALLBUT,yakshaDeclaration,yakshaTodo

syntax region yakshaString start=/\z(["']\)/ skip=/\\./ end=/\z1\|$/
syntax region yakshaString start=/[“”]/ end=/[“”]\|$/
syntax region yakshaString start=/[‘’]/ end=/[‘’]\|$/
syntax keyword yakshaTodo TODO FIXME contained
syntax match yakshaComment /\%(%\|\/\/\).*/ contains=yakshaTodo,@Spell
syntax region yakshaComment start=/\/\*/ end=/\*\// contains=yakshaTodo,@Spell
syntax sync minlines=200

highlight default link yakshaOperator Operator
highlight default link yakshaVariable Identifier
highlight default link yakshaConstant Constant
highlight default link yakshaWildcard Special
highlight default link yakshaNumber Number
highlight default link yakshaKeyword Keyword
highlight default link yakshaClause Keyword
highlight default link yakshaPredicate Function
highlight default link yakshaField Type
highlight default link yakshaString String
highlight default link yakshaTodo Todo
highlight default link yakshaComment Comment

let b:current_syntax = 'yaksha'
