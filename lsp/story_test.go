package lsp

import "testing"

func TestHoverTellsAStory(t *testing.T) {
	eachStyle(t, func(t *testing.T, e *editor) {
		e.borrow("acceptance/flows.o")
		b := e.open("a.yq", `nf leave = "flows.o" program leave_ok. nf enter = "flows.o" program enter_ok. chain both = leave -> enter.
!(passes(leave) then drops(enter)).
!drops(both, [(udp.dport, 53)]).
`)
		b.checked()
		wantIn(t, b.hover("!(passes"), "fails", "1: eth", "adds", "2: eth", "TC_ACT_SHOT")
		wantIn(t, b.hover("both, ["), "chain both = leave -> enter")
	})
}
