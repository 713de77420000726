package lsp

import (
	"context"
	"slices"
	"strings"

	protocol "github.com/tliron/glsp/protocol_3_16"

	"yaksha/kb"
)

func (v *view) signatureHelp(_ context.Context, p specParams) (*protocol.SignatureHelp, error) {
	v, c := v.whileTyping(v.Offset(p.Position))
	call := c.call()
	if call == nil || c.inComment {
		return nil, nil
	}
	predicate, ok := v.predicate(call.predicate)
	if !ok || len(predicate.Forms) == 0 {
		return nil, nil
	}
	page := v.server.client.newPage()
	describePredicate(page, predicate)
	help := &protocol.SignatureHelp{ActiveParameter: new(uint32(call.index))}
	if predicate.Name == "somePath" {
		*help.ActiveParameter = 0
	}
	for _, form := range predicate.Forms {
		names := make([]string, len(form))
		params := make([]protocol.ParameterInformation, len(form))
		for i, param := range form {
			names[i], params[i].Label = param.Name, param.Name
			if param.Kind != kb.KindAny {
				params[i].Documentation = string(param.Kind)
			}
		}
		help.Signatures = append(help.Signatures, protocol.SignatureInformation{
			Label: predicate.Name + "(" + strings.Join(names, ", ") + ")", Documentation: page.Content(), Parameters: params,
		})
	}
	active := slices.IndexFunc(predicate.Forms, call.fits)
	if active < 0 {
		active = len(predicate.Forms) - 1
	}
	help.ActiveSignature = new(uint32(active))
	return help, nil
}

// fits reports whether a form has room for the next argument, and takes lists where lists were typed.
func (b *bracket) fits(form []kb.Param) bool {
	if b.index >= len(form) {
		return false
	}
	for i, arg := range b.args {
		if takesList := form[i].Kind == kb.KindConditions || form[i].Kind == kb.KindMapPairs; takesList != arg.Is("[") {
			return false
		}
	}
	return true
}
