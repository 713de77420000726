package term

import (
	"math/rand/v2"
	"testing"
)

// striped has in each cell a value that its offset decides.
type striped struct{ b *Builder }

func (s striped) Leaf(e *Evaluator, t Term) uint64 { return e.Eval(s.b.Node(t).A) * 7 % 251 }

func (striped) Fill(bytes []byte, _ int32, from uint32) bool {
	for i := range bytes {
		bytes[i] = byte(uint64(from+uint32(i)) * 7 % 251)
	}
	return true
}

func TestRangesOfAnImageAreItsUnfoldedBytes(t *testing.T) {
	for seed := range uint64(200) {
		b, random := NewBuilder(0), rand.New(rand.NewPCG(seed, 0))
		near := func() Term { return b.Const(32, uint64(random.IntN(1400)-200)) }
		images := []Term{b.Image(b.NewRow(0, nil, 0)), b.Filled(9)}
		for range 6 {
			last, other := images[len(images)-1], images[random.IntN(len(images))]
			images = append(images, []Term{
				b.Store(images[0], near(), b.Const(32, random.Uint64())), b.Store(last, near(), b.Const(16, random.Uint64())),
				b.Patch(last, near(), near(), other), b.Move(last, near()),
			}[random.IntN(4)])
		}
		image, from, e := images[len(images)-1], uint32(random.IntN(100)-50), b.NewEvaluator(striped{b})
		for i, got := range e.Bytes(image, from, 1000) {
			want := b.Recall(image, b.Const(32, uint64(from)+uint64(i)))
			for b.Node(want).Op == OpRecall {
				want = b.Unfold(b.Node(want))
			}
			if uint64(got) != e.Eval(want) {
				t.Fatalf("seed %d: byte %d is %d, want %d", seed, i, got, e.Eval(want))
			}
		}
	}
}
