package source

import (
	"hash/maphash"
	"slices"
	"sync"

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
	analyses *Analyses // nil unless specs share them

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
		c.analyses = &Analyses{}
	}
	return c
}

// AnalysesFor returns where one spec keeps its Models.
func (c *Cache) AnalysesFor() *Analyses {
	if c.analyses != nil {
		return c.analyses
	}
	return &Analyses{}
}

// Object opens data, the present content of the file at path.
func (c *Cache) Object(path string, data []byte) (*analyzer.Object, error) {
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

// Table extends base. The same texts give the same Table, so that analyses made with it can be reused.
func (c *Cache) Table(base *analyzer.Table, name, text string) (*analyzer.Table, error) {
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
