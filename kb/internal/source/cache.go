package source

import (
	"hash/maphash"
	"slices"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"yaksha/analyzer"
	"yaksha/internal/unpack"
)

const (
	cachedObjects    = 256
	cachedContainers = 8
	cachedTables     = 32
	cachedAnalyses   = 512
	// A Model keeps every question that it was asked, so one that many edits have used is started afresh.
	loadsPerAnalysis = 500
)

// Cache keeps objects and protocol tables by their content. It is safe for concurrent use.
// It forgets what has not been used for a while, so that its size stays bounded.
type Cache struct {
	seed     maphash.Seed
	analyses *Analyses // nil unless specs share them

	mu         sync.Mutex
	objects    *simplelru.LRU[content, *openedObject]
	containers *simplelru.LRU[content, []unpack.Object]
	contents   *simplelru.LRU[contentsKey, *filledMap]
	tables     *simplelru.LRU[extensionKey, *analyzer.Table]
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
	c := &Cache{
		seed: maphash.MakeSeed(), objects: newLRU[content, *openedObject](cachedObjects), tables: newLRU[extensionKey, *analyzer.Table](cachedTables),
		contents:   newLRU[contentsKey, *filledMap](cachedContents),
		containers: newLRU[content, []unpack.Object](cachedContainers),
	}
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

// Unpack returns the objects in a file. It remembers those of a container, which take long to find.
func (c *Cache) Unpack(data []byte) ([]unpack.Object, error) {
	if !unpack.IsContainer(data) {
		return unpack.File(data)
	}
	key := content{maphash.Bytes(c.seed, data), len(data)}
	c.mu.Lock()
	objects, known := c.containers.Get(key)
	c.mu.Unlock()
	if known {
		return objects, nil
	}
	objects, err := unpack.File(data)
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.containers.Add(key, objects)
	}
	return objects, err
}

// Object opens data, the present content of the file at path.
func (c *Cache) Object(path string, data []byte) (*analyzer.Object, error) {
	key := content{maphash.Bytes(c.seed, data), len(data)}
	c.mu.Lock()
	entry, ok := c.objects.Get(key)
	if !ok {
		entry = &openedObject{open: sync.OnceValues(func() (*analyzer.Object, error) { return analyzer.Open(data) })}
		c.objects.Add(key, entry)
	}
	var replaced []*openedObject
	if !slices.Contains(entry.paths, path) {
		for _, key := range c.objects.Keys() {
			old, _ := c.objects.Peek(key)
			if old.paths = slices.DeleteFunc(old.paths, func(p string) bool { return p == path }); old != entry && len(old.paths) == 0 {
				replaced = append(replaced, old)
				c.objects.Remove(key)
			}
		}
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
	if table, ok := c.tables.Get(key); ok {
		return table, nil
	}
	table, err := base.Extend(name, text)
	if err == nil {
		c.tables.Add(key, table)
	}
	return table, err
}

// newLRU returns a map that drops its least recently used entry when it is full.
func newLRU[K comparable, V any](size int) *simplelru.LRU[K, V] {
	cache, _ := simplelru.NewLRU[K, V](size, nil) // fails only for a size below 1
	return cache
}
