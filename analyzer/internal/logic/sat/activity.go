package sat

const (
	activityDecay float32 = 0.95
	activityLimit float32 = 1e20
)

// before orders decisions: the most active first, and then the nearest to the roots.
func (s *Solver) before(m, n uint32) bool {
	a, b := s.vars[m].activity, s.vars[n].activity
	return a > b || a == b && m > n
}

// enqueue puts a node in the heap of candidates for decisions.
func (s *Solver) enqueue(n uint32) {
	if s.vars[n].heapAt == 0 {
		s.heap = append(s.heap, n)
		s.siftUp(n, len(s.heap)-1)
	}
}

func (s *Solver) setHeap(n uint32, i int) {
	s.heap[i], s.vars[n].heapAt = n, int32(i+1)
}

func (s *Solver) siftUp(n uint32, i int) {
	for ; i > 0 && s.before(n, s.heap[(i-1)/2]); i = (i - 1) / 2 {
		s.setHeap(s.heap[(i-1)/2], i)
	}
	s.setHeap(n, i)
}

func (s *Solver) dropMostActive() {
	s.ticks++
	top, last := s.heap[0], s.heap[len(s.heap)-1]
	s.heap = s.heap[:len(s.heap)-1]
	s.vars[top].heapAt = 0
	if len(s.heap) == 0 {
		return
	}
	i := 0
	for child := 1; child < len(s.heap); child = 2*i + 1 {
		if child+1 < len(s.heap) && s.before(s.heap[child+1], s.heap[child]) {
			child++
		}
		if !s.before(s.heap[child], last) {
			break
		}
		s.setHeap(s.heap[child], i)
		i = child
	}
	s.setHeap(last, i)
}

// bumpActivity raises the activity of a node that took part in a conflict.
func (s *Solver) bumpActivity(n uint32) {
	v := &s.vars[n]
	if v.activity == 0 {
		s.bumped = append(s.bumped, n)
	}
	v.activity += s.increment
	if v.heapAt != 0 {
		s.siftUp(n, int(v.heapAt-1))
	}
}

// decay makes later conflicts count for more.
func (s *Solver) decay() {
	if s.increment /= activityDecay; s.increment < activityLimit {
		return
	}
	s.increment /= activityLimit
	kept := s.bumped[:0]
	for _, n := range s.bumped {
		v := &s.vars[n]
		if v.activity /= activityLimit; v.activity < 1/activityLimit {
			v.activity = 0
		} else {
			kept = append(kept, n)
		}
	}
	s.bumped = kept
}
