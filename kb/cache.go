package kb

import (
	"context"
	"fmt"
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"

	"yaksha/analyzer"
)

const (
	cachedObjects  = 256
	cachedTables   = 32
	cachedAnalyses = 512
	// A Model keeps every question that it was asked, so one that many edits have used is started afresh.
	loadsPerAnalysis = 500
)

// Cache keeps objects and protocol tables by their content. It is safe for concurrent use.
// It forgets what has not been used for a while, so that its size stays bounded.
type Cache struct {
	seed     maphash.Seed
	analyses *analyses // nil unless specs share them

	mu      sync.Mutex
	objects recent[content, *openedObject]
	tables  recent[extensionKey, *analyzer.Table]
}

type content struct {
	hash uint64
	size int
}

type extensionKey struct {
	base *analyzer.Table
	text string
}

type openedObject struct {
	open  func() (*analyzer.Object, error)
	paths []string // the files that have this content
}

// NewCache returns an empty Cache. With shareModels, specs also reuse each other's analyses and answers, which
// suits an editor. Without, a verdict at the edge of the budget cannot depend on which other specs were checked.
func NewCache(shareModels bool) *Cache {
	c := &Cache{seed: maphash.MakeSeed()}
	if shareModels {
		c.analyses = &analyses{}
	}
	return c
}

// object opens data, the present content of the file at path.
func (c *Cache) object(path string, data []byte) (*analyzer.Object, error) {
	key := content{maphash.Bytes(c.seed, data), len(data)}
	c.mu.Lock()
	entry, ok := c.objects.get(key)
	if !ok {
		entry = &openedObject{open: sync.OnceValues(func() (*analyzer.Object, error) { return analyzer.Open(data) })}
		c.objects.put(key, entry, cachedObjects)
	}
	var replaced []*openedObject
	if !slices.Contains(entry.paths, path) {
		c.objects.deleteFunc(func(_ content, old *openedObject) bool {
			old.paths = slices.DeleteFunc(old.paths, func(p string) bool { return p == path })
			unused := old != entry && len(old.paths) == 0
			if unused {
				replaced = append(replaced, old)
			}
			return unused
		})
		entry.paths = append(entry.paths, path)
	}
	c.mu.Unlock()
	for _, old := range replaced {
		if object, err := old.open(); err == nil && c.analyses != nil {
			c.analyses.forget(object)
		}
	}
	return entry.open()
}

// table extends base. The same texts give the same Table, so that analyses made with it can be reused.
func (c *Cache) table(base *analyzer.Table, name, text string) (*analyzer.Table, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := extensionKey{base, text}
	if table, ok := c.tables.get(key); ok {
		return table, nil
	}
	table, err := base.Extend(name, text)
	if err == nil {
		c.tables.put(key, table, cachedTables)
	}
	return table, err
}

// recent is a map that drops its least recently used entry when it is full.
type recent[K comparable, V any] struct {
	entries map[K]*recentEntry[V]
	clock   int
}

type recentEntry[V any] struct {
	value V
	used  int
}

func (r *recent[K, V]) get(key K) (value V, ok bool) {
	entry, ok := r.entries[key]
	if !ok {
		return value, false
	}
	r.clock++
	entry.used = r.clock
	return entry.value, true
}

func (r *recent[K, V]) put(key K, value V, limit int) {
	if r.entries == nil {
		r.entries = map[K]*recentEntry[V]{}
	}
	r.clock++
	r.entries[key] = &recentEntry[V]{value, r.clock}
	if len(r.entries) <= limit {
		return
	}
	oldest := key
	for k, entry := range r.entries {
		if entry.used < r.entries[oldest].used {
			oldest = k
		}
	}
	delete(r.entries, oldest)
}

func (r *recent[K, V]) deleteFunc(drop func(K, V) bool) {
	for key, entry := range r.entries {
		if drop(key, entry.value) {
			delete(r.entries, key)
		}
	}
}

// analyses keeps the Models of programs and of chains.
type analyses struct {
	mu    sync.Mutex
	known recent[analysisKey, *analysis]
	made  int
}

type analysisKey struct {
	object *analyzer.Object // nil for a chain
	table  *analyzer.Table
	config string
}

// analysis is a Model that is made when it is first needed.
type analysis struct {
	id      int
	objects []*analyzer.Object
	loads   int
	build   func(context.Context) (*analyzer.Model, error)

	busy  chan struct{} // held while building; unlike a mutex, waiting for it can be cancelled
	model *analyzer.Model
	err   error

	sketching       sync.Mutex
	sketch, summary atomic.Pointer[Summary]
}

func (s *analyses) ofProgram(object *analyzer.Object, config analyzer.Config) *analysis {
	key := analysisKey{object, config.Table, fmt.Sprintf("%d %s %q %#v", config.Program, config.Hook, config.Set, config.Tails)}
	return s.get(key, []*analyzer.Object{object}, func(ctx context.Context) (*analyzer.Model, error) {
		return object.Analyze(ctx, config)
	})
}

func (s *analyses) get(key analysisKey, objects []*analyzer.Object, build func(context.Context) (*analyzer.Model, error)) *analysis {
	s.mu.Lock()
	defer s.mu.Unlock()
	a, ok := s.known.get(key)
	if !ok || a.loads >= loadsPerAnalysis {
		s.made++
		a = &analysis{id: s.made, objects: objects, build: build, busy: make(chan struct{}, 1)}
		s.known.put(key, a, cachedAnalyses)
	}
	a.loads++
	return a
}

func (s *analyses) forget(object *analyzer.Object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.known.deleteFunc(func(_ analysisKey, a *analysis) bool { return slices.Contains(a.objects, object) })
}

func (a *analysis) get(ctx context.Context) (*analyzer.Model, error) {
	select {
	case a.busy <- struct{}{}:
		defer func() { <-a.busy }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if a.model == nil && a.err == nil {
		model, err := a.buildOrFail(ctx)
		if err != nil && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		a.model, a.err = model, err
	}
	return a.model, a.err
}

// buildOrFail lets a defect that one program brings out cost only the statements about that program.
func (a *analysis) buildOrFail(ctx context.Context) (m *analyzer.Model, err error) {
	defer onPanic(func(defect error) { err = defect })
	return a.build(ctx)
}

// onPanic, when deferred, turns a panic into an error.
func onPanic(fail func(error)) {
	if defect := recover(); defect != nil {
		fail(fmt.Errorf("internal error: %v; this is a defect of Yaksha, so please report it with the object and the spec", defect))
	}
}
