// Godoc writes the reference of each public package into a folder, as Markdown for Sphinx. Run it in the module's root.
package main

import (
	"cmp"
	"fmt"
	"go/ast"
	"go/doc"
	"go/doc/comment"
	"go/format"
	"go/parser"
	"go/token"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: godoc FOLDER")
	}
	if err := writeAll(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func writeAll(folder string) error {
	listed, err := exec.Command("go", "list", "-f", "{{.ImportPath}}{{range .GoFiles}}|{{$.Dir}}/{{.}}{{end}}", "./pkg/...").Output()
	if err = cmp.Or(err, os.MkdirAll(folder, 0o777)); err != nil {
		return err
	}
	for line := range strings.Lines(string(listed)) {
		fields := strings.Split(strings.TrimSpace(line), "|")
		p, err := read(fields[0], fields[1:])
		if err != nil {
			return err
		}
		p.write()
		if err := os.WriteFile(filepath.Join(folder, p.Name+".md"), []byte(p.String()), 0o666); err != nil {
			return err
		}
	}
	return nil
}

func read(importPath string, paths []string) (p *page, err error) {
	p = &page{files: token.NewFileSet()}
	sources := make([]*ast.File, len(paths))
	for k, path := range paths {
		if sources[k], err = parser.ParseFile(p.files, path, nil, parser.ParseComments); err != nil {
			return nil, err
		}
	}
	p.Package, err = doc.NewFromFiles(p.files, sources, importPath)
	return p, err
}

type page struct {
	*doc.Package
	strings.Builder
	files *token.FileSet
}

func (p *page) write() {
	fmt.Fprintf(p, "# Go: %s\n\n```go\nimport %q\n```\n\n", p.Name, p.ImportPath)
	p.entry("", nil, p.Doc)
	p.members("##", append(p.Consts, p.Vars...), p.Funcs)
	for _, t := range p.Types {
		p.entry("## "+t.Name, t.Decl, t.Doc)
		p.members("###", append(t.Consts, t.Vars...), append(t.Funcs, t.Methods...))
	}
}

func (p *page) members(level string, values []*doc.Value, functions []*doc.Func) {
	for _, v := range values {
		p.entry("", v.Decl, v.Doc)
	}
	for _, f := range functions {
		p.entry(level+" "+strings.TrimPrefix(strings.TrimPrefix(f.Recv, "*")+"."+f.Name, "."), f.Decl, f.Doc)
	}
}

// entry leaves the names that a comment refers to as plain text. The page's contents and the search find them.
func (p *page) entry(heading string, declaration ast.Node, text string) {
	fmt.Fprintf(p, "%s\n\n", heading)
	if declaration != nil {
		p.WriteString("```go\n")
		_ = format.Node(p, p.files, declaration) // a Builder takes all
		p.WriteString("\n```\n\n")
	}
	printer := comment.Printer{HeadingLevel: 2, HeadingID: func(*comment.Heading) string { return "" }, DocLinkURL: func(*comment.DocLink) string { return "" }}
	p.Write(printer.Markdown(p.Parser().Parse(text)))
}
