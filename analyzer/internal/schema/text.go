package schema

import "strconv"

// ProtocolName is the protocol that a value of a selector stands for, if no other value does. Otherwise it is empty.
func ProtocolName(t *Table, selector Field, v Value) string {
	if selector.field == nil || selector.field.Selector() == nil || selector.field.Width > 16 || selector.header.Name == "udp" {
		return "" // a port is better known by its number
	}
	for _, p := range t.t.Protocols {
		if numbers := selector.field.Numbers(p); len(numbers) == 1 && v == (Value{Lo: numbers[0]}) {
			return p.Name
		}
	}
	return ""
}

// PrefixText writes the first bits of an address: "10.0.0.0/8".
func PrefixText(f Field, v Value, bits int) string { return f.Text(v) + "/" + strconv.Itoa(bits) }
