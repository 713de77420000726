package eval

import (
	"context"

	"yaksha/kb/internal/ir"
)

// Search finds the rows or the verdict of a statement so many times, and explains nothing.
func (s *Evaluator) Search(ctx context.Context, st ir.Statement, times int) error {
	e, err := s.acquire(ctx)
	if err != nil {
		return err
	}
	defer s.release(e)
	for range times {
		e.begin(ctx, st.Clause)
		if st.Retrieval {
			e.solutions()
		} else {
			e.exists(st.Clause.Body, 0)
		}
	}
	return e.err
}
