package classes

import (
	"testing"

	"yaksha/analyzer/internal/cond"
	"yaksha/analyzer/internal/execution"
	"yaksha/analyzer/internal/table"
	"yaksha/internal/uint128"
)

func TestValuesAreWrittenInTheShortestWay(t *testing.T) {
	s := &search{Step: &execution.Step{Space: &execution.Space{}}}
	selector, field := &dimension{rank: selectorRank, width: 8}, &dimension{rank: fieldRank, width: 8}
	for _, c := range []struct {
		of     *dimension
		bounds []uint64
		want   string
	}{
		{field, []uint64{0, 255}, "*"},
		{field, []uint64{0, 9}, "< 10"},
		{field, []uint64{0, 42, 44, 255}, "!43"},
		{field, []uint64{0, 42, 45, 255}, "![43..44]"},
		{selector, []uint64{0, 42, 45, 255}, "![43, 44]"},
		{&dimension{rank: fieldRank, width: 64, format: table.Hex, shown: 8}, []uint64{4, 4}, "0x04"},
	} {
		l := literal{dimension: c.of}
		for i := 0; i < len(c.bounds); i += 2 {
			l.values = append(l.values, cond.Interval{Low: uint128.From64(c.bounds[i]), High: uint128.From64(c.bounds[i+1])})
		}
		if got, _ := s.testText(l); got != c.want {
			t.Errorf("%v is written as %s, want %s", c.bounds, got, c.want)
		}
	}
}
