package source

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"yaksha/analyzer"
	"yaksha/kb/internal/diag"
	"yaksha/kb/internal/summary"
)

// Analyses keeps the Models of programs and of chains.
type Analyses struct {
	mu    sync.Mutex
	known *simplelru.LRU[AnalysisKey, *Analysis]
	made  int
}

// AnalysisKey is equal for two analyses only if they would make the same Model.
type AnalysisKey struct {
	object *analyzer.Object // nil for a chain
	Table  *analyzer.Table
	Config string
}

// Analysis is a Model that is made when it is first needed.
type Analysis struct {
	ID      int
	objects []*analyzer.Object
	loads   int
	build   func(context.Context) (*analyzer.Model, error)

	busy  chan struct{} // held while building; unlike a mutex, waiting for it can be cancelled
	model *analyzer.Model
	err   error

	Placements      atomic.Pointer[[]analyzer.Placement]
	Sketching       sync.Mutex
	Sketch, Summary atomic.Pointer[summary.Summary]
}

// OfProgram returns the analysis of one program.
func (s *Analyses) OfProgram(object *analyzer.Object, config analyzer.Config) *Analysis {
	key := AnalysisKey{object, config.Table, fmt.Sprintf("%d %s %q %#v %t %#v", config.Program, config.Hook, config.Set, config.Tails, config.NoLink, config.Assume)}
	key.Config += fmt.Sprintf(" %x %d", config.SetBits, config.MemoryLimit)
	for _, name := range slices.Sorted(maps.Keys(config.Maps)) {
		key.Config += fmt.Sprintf(" %q %q", name, config.Maps[name].Source)
	}
	return s.Get(key, []*analyzer.Object{object}, func(ctx context.Context) (*analyzer.Model, error) {
		return object.Analyze(ctx, config)
	})
}

// Get returns the analysis under key, or a new one that build will make. It is dropped when one of objects is replaced.
func (s *Analyses) Get(key AnalysisKey, objects []*analyzer.Object, build func(context.Context) (*analyzer.Model, error)) *Analysis {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, ok := s.cached().Get(key)
	if !ok || a.loads >= loadsPerAnalysis {
		s.made++
		a = &Analysis{ID: s.made, objects: objects, build: build, busy: make(chan struct{}, 1)}
		s.known.Add(key, a)
	}
	a.loads++
	return a
}

// cached returns the analyses so far. The caller holds the lock.
func (s *Analyses) cached() *simplelru.LRU[AnalysisKey, *Analysis] {
	if s.known == nil {
		s.known = newLRU[AnalysisKey, *Analysis](cachedAnalyses)
	}
	return s.known
}

func (s *Analyses) forget(object *analyzer.Object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range s.cached().Keys() {
		if a, _ := s.known.Peek(key); slices.Contains(a.objects, object) {
			s.known.Remove(key)
		}
	}
}

// forgetContents drops the analyses of a dump that has been replaced, since each holds all its entries.
func (s *Analyses) forgetContents(signature string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range s.cached().Keys() {
		if strings.Contains(key.Config, signature) {
			s.known.Remove(key)
		}
	}
}

// Model makes the Model, or waits for whoever is making it. A cancelled attempt is not remembered.
func (a *Analysis) Model(ctx context.Context) (*analyzer.Model, error) {
	select {
	case a.busy <- struct{}{}:
		defer func() { <-a.busy }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if a.model == nil && a.err == nil {
		model, err := a.BuildOrFail(ctx)
		if err != nil && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		a.model, a.err = model, err
	}
	return a.model, a.err
}

// Release frees the Model. It is made again if it is needed.
func (a *Analysis) Release() {
	a.busy <- struct{}{}
	a.model = nil
	<-a.busy
}

// BuildOrFail lets a defect that one program brings out cost only the statements about that program.
func (a *Analysis) BuildOrFail(ctx context.Context) (m *analyzer.Model, err error) {
	defer diag.OnPanic(func(defect error) { err = defect })
	return a.build(ctx)
}
