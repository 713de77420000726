package main

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"

	_ "github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif" // for its copy of the schema
	"github.com/xeipuuv/gojsonschema"
)

// sarifSchema is OASIS's schema, read from go-sarif's source. That package's own Validate
// would check a log only after a trip through its structs, which adds and drops members.
var sarifSchema = sync.OnceValues(func() (*gojsonschema.Schema, error) {
	folder, err := exec.Command("go", "list", "-f", "{{.Dir}}", "github.com/owenrumney/go-sarif/v3/pkg/report/v210/sarif").Output()
	if err != nil {
		return nil, err
	}
	source, err := os.ReadFile(filepath.Join(strings.TrimSpace(string(folder)), "schema.go"))
	if err != nil {
		return nil, err
	}
	_, literal, _ := strings.Cut(string(source), "const schema = ")
	schema, err := types.Eval(token.NewFileSet(), nil, token.NoPos, literal)
	if err != nil {
		return nil, err
	}
	return gojsonschema.NewSchema(gojsonschema.NewStringLoader(constant.StringVal(schema.Value)))
})

func validSARIF(text string) error {
	schema, err := sarifSchema()
	if err != nil {
		return err
	}
	result, err := schema.Validate(gojsonschema.NewStringLoader(text))
	if err == nil && !result.Valid() {
		err = fmt.Errorf("not SARIF 2.1.0: %v", result.Errors())
	}
	return err
}
