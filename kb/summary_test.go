package kb

import (
	"context"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"yaksha/analyzer"
	"yaksha/internal/testenv"
	"yaksha/kb/internal/source"
)

func TestASketchDoesNotWaitForTheModel(t *testing.T) {
	nf := Load(testenv.Path(t, "testdata", "acceptance", "test.yq"), firewall, Options{}).NF("fw")
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	// The first build, which is that of the Model, stalls.
	started, finish := make(chan struct{}), make(chan struct{})
	var builds atomic.Int32
	nf.Analysis = NewCache(false).AnalysesFor().Get(source.AnalysisKey{}, nil, func(ctx context.Context) (*analyzer.Model, error) {
		if builds.Add(1) == 1 {
			close(started)
			<-finish
		}
		return nf.Object.Analyze(ctx, nf.Config)
	})
	go func() { _, _ = nf.Model(ctx) }()
	<-started
	if s, err := nf.Sketch(ctx); err != nil || s.Solved || len(s.Lookups) == 0 {
		t.Fatalf("the sketch is %+v, %v", s, err)
	}
	close(finish)

	solved, err := nf.Summary(ctx)
	if s, _ := nf.Sketch(ctx); err != nil || !solved.Solved || s != solved {
		t.Errorf("after the summary %+v, %v, the sketch is %+v", solved, err, s)
	}
}

func TestASummarysFirstSiteIsOneThatARunGetsTo(t *testing.T) {
	nf := Load(testenv.Path(t, "testdata", "idioms", "test.yq"), `nf n = "dead_use.o" program dead_use.`, Options{}).NF("n")
	calls := func(summarize func(context.Context) (*Summary, error)) []analyzer.Site {
		s, err := summarize(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return s.Helpers[0].Sites
	}
	all, solved := calls(nf.Sketch), calls(nf.Summary)
	if len(all) != 2 || !slices.Equal(solved, all[1:]) {
		t.Errorf("got %+v, want only the second of %+v", solved, all)
	}
}
