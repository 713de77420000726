package term

// Sparse has a value for each term, and takes memory only near the terms that are used. A question about a large
// program touches few of them. The zero Sparse has zeroes.
type Sparse[V any] struct{ pages []*[pageSize]V }

// At is the place of t's value, which never moves.
func (s *Sparse[V]) At(t Term) *V {
	page := int(t / pageSize)
	if page >= len(s.pages) || s.pages[page] == nil {
		s.add(page)
	}
	return &s.pages[page][t%pageSize]
}

func (s *Sparse[V]) add(page int) {
	s.pages = append(s.pages, make([]*[pageSize]V, max(page+1-len(s.pages), 0))...)
	s.pages[page] = new([pageSize]V)
}
