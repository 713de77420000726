package term

// Sparse has a value for each term, and takes memory only near the terms that are used. A question about a large
// program touches few of them. The zero Sparse has zeroes.
type Sparse[V any] struct{ pages, spare []*[pageSize]V }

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
	if last := len(s.spare) - 1; last >= 0 {
		s.pages[page], s.spare = s.spare[last], s.spare[:last]
	} else {
		s.pages[page] = new([pageSize]V)
	}
}

// Clear gives every term a zero again, and keeps the memory.
func (s *Sparse[V]) Clear() {
	for i, page := range s.pages {
		if page != nil {
			clear(page[:])
			s.pages[i], s.spare = nil, append(s.spare, page)
		}
	}
}
