package notebook

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	mainMarker   = regexp.MustCompile(`(?m)^%%[ \t]*$`)
	mainFunc     = regexp.MustCompile(`(?m)^func main\(\)`)
	command      = regexp.MustCompile(`(?m)^[%!].*`)
	majorVersion = regexp.MustCompile(`/v\d+$`)
)

const packageClause = "package main;"

// unit is a cell or a folded answer, whose statements are in a function of its name.
type unit struct {
	name     string
	source   []byte              // after a package clause, with the imports blanked out
	imports  map[string]string   // package name → import spec
	declares map[string]bool     // top-level names
	values   map[string]ast.Expr // of the top-level constants and variables
	uses     []string            // names from outside the unit
}

func parseUnit(name, source string) (*unit, error) {
	if mainMarker.MatchString(source) {
		source = mainMarker.ReplaceAllLiteralString(source, "func main() {") + "\n}"
	}
	source = mainFunc.ReplaceAllLiteralString(source, "func "+name+"()")
	if line := command.FindString(source); line != "" {
		return nil, fmt.Errorf("%s: only a kernel can run the command %q", name, line)
	}
	u := &unit{
		name: name, source: []byte(packageClause + source),
		imports: map[string]string{}, declares: map[string]bool{}, values: map[string]ast.Expr{},
	}
	file, err := parser.ParseFile(token.NewFileSet(), name, u.source, 0)
	if err != nil {
		return nil, err
	}
	for _, ident := range file.Unresolved {
		u.uses = append(u.uses, ident.Name)
	}
	for _, decl := range file.Decls {
		u.record(decl)
	}
	return u, nil
}

func (u *unit) record(decl ast.Decl) {
	switch decl := decl.(type) {
	case *ast.FuncDecl:
		if decl.Recv == nil {
			u.declares[decl.Name.Name] = true
		}
	case *ast.GenDecl:
		for _, spec := range decl.Specs {
			u.recordSpec(spec)
		}
		if decl.Tok == token.IMPORT {
			blank(u.text(decl))
		}
	}
}

func (u *unit) recordSpec(spec ast.Spec) {
	switch spec := spec.(type) {
	case *ast.ImportSpec:
		name := path.Base(majorVersion.ReplaceAllString(strings.Trim(spec.Path.Value, `"`), ""))
		if spec.Name != nil {
			name = spec.Name.Name
		}
		u.imports[name] = string(u.text(spec))
	case *ast.TypeSpec:
		u.declares[spec.Name.Name] = true
	case *ast.ValueSpec:
		for i, name := range spec.Names {
			u.declares[name.Name] = true
			if len(spec.Values) == len(spec.Names) {
				u.values[name.Name] = spec.Values[i]
			}
		}
	}
}

// text returns a node's part of the source. Positions count from 1.
func (u *unit) text(node ast.Node) []byte { return u.source[node.Pos()-1 : node.End()-1] }

// blank erases code without moving what follows it.
func blank(code []byte) {
	for i, c := range code {
		if c != '\n' {
			code[i] = ' '
		}
	}
}

// render returns the unit as a file that imports what it uses, and whose
// compiler errors and panics point to lines of the cell.
func (u *unit) render(imports, replacements map[string]string) string {
	var file strings.Builder
	file.WriteString("package main\n\n")
	for name, spec := range imports {
		if slices.Contains(u.uses, name) {
			fmt.Fprintf(&file, "import %s\n", spec)
		}
	}
	fmt.Fprintf(&file, "\n//line %s:1\n", u.name)

	var names []string
	for name := range replacements {
		if u.values[name] != nil {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, func(a, b string) int { return int(u.values[a].Pos() - u.values[b].Pos()) })
	from := token.Pos(len(packageClause))
	for _, name := range names {
		file.Write(u.source[from : u.values[name].Pos()-1])
		file.WriteString(replacements[name])
		from = u.values[name].End() - 1
	}
	file.Write(u.source[from:])
	return file.String()
}
