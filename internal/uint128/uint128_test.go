package uint128

import (
	"errors"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestAgreesWithMathBig(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() (Uint128, *big.Int) {
		u := Uint128{random.Uint64(), random.Uint64()}.Shift(random.IntN(257) - 128)
		b := u.Bytes()
		return u, new(big.Int).SetBytes(b[:])
	}
	power := func(n int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(n)) }
	for range 2000 {
		u, a := draw()
		v, b := draw()
		n := random.IntN(129)
		check := func(name string, got Uint128, want *big.Int) {
			if want = new(big.Int).Mod(want, power(128)); got.Text(10) != want.String() {
				t.Fatalf("%s of %v, %v, %d is %s, want %s", name, a, b, n, got.Text(10), want)
			}
		}
		check("Add", u.Add(v), new(big.Int).Add(a, b))
		check("Sub", u.Sub(v), new(big.Int).Sub(a, b))
		check("Mul", u.Mul(v), new(big.Int).Mul(a, b))
		check("And", u.And(v), new(big.Int).And(a, b))
		check("Or", u.Or(v), new(big.Int).Or(a, b))
		check("Xor", u.Xor(v), new(big.Int).Xor(a, b))
		check("Shift up", u.Shift(n), new(big.Int).Lsh(a, uint(n)))
		check("Shift down", u.Shift(-n), new(big.Int).Rsh(a, uint(n)))
		check("Truncate", u.Truncate(n), new(big.Int).Mod(a, power(n)))
		check("Bit", Bit(n), power(n))
		check("FromBytes", FromBytes(a.Bytes()), a)
		if u.Cmp(v) != a.Cmp(b) || u.BitLen() != a.BitLen() || u.Has(n) != (a.Bit(n) == 1) || u.OnesCount() != strings.Count(a.Text(2), "1") {
			t.Fatalf("Cmp, BitLen, Has or OnesCount is wrong for %v, %v, %d", a, b, n)
		}
	}
}

func TestParse(t *testing.T) {
	if got, err := Parse(strings.Repeat("f", 32), 16); err != nil || got != Ones(128) {
		t.Errorf("got %v, %v for the largest value", got, err)
	}
	for digits, want := range map[string]error{"": strconv.ErrSyntax, "-1": strconv.ErrSyntax, "+1": strconv.ErrSyntax, "1" + strings.Repeat("0", 32): strconv.ErrRange} {
		if _, err := Parse(digits, 16); !errors.Is(err, want) {
			t.Errorf("Parse(%q) gave %v, want %v", digits, err, want)
		}
	}
}
