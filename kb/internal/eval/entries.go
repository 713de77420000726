package eval

// forSomeKey is true of a run if some values of the key variables make t true of it.
func (e *engine) forSomeKey(keys []any, t truth) truth {
	if len(keys) == 0 || !t.onRun() {
		return t
	}
	bound := claimed(e.run.model.Exists(keys, t.claim))
	bound.unchecked = t.unchecked
	return bound
}
