package kb

import (
	"context"
	"testing"
	"time"

	"yaksha/internal/testenv"
)

func TestASketchDoesNotWaitForTheModel(t *testing.T) {
	nf := Load(testenv.Path(t, "testdata", "acceptance", "test.yq"), firewall, Options{}).NF("fw")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	nf.analysis.busy <- struct{}{}
	if s, err := nf.Sketch(ctx); err != nil || s.Solved || len(s.Lookups) == 0 {
		t.Fatalf("the sketch is %+v, %v", s, err)
	}
	<-nf.analysis.busy

	solved, err := nf.Summary(ctx)
	if s, _ := nf.Sketch(ctx); err != nil || !solved.Solved || s != solved {
		t.Errorf("after the summary %+v, %v, the sketch is %+v", solved, err, s)
	}
}
