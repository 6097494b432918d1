//go:build release && unix

package release

import (
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func TestAPI(t *testing.T) {
	eachRelease(t, func(t *testing.T, old build) {
		for _, change := range breakingChanges(loadAPI(t, old.source), loadAPI(t, today.source)) {
			t.Error(change)
		}
	})
}

// An api is the types of one version of a module.
type api struct {
	// public holds its public packages by path.
	public map[string]*types.Package
	// internal holds the types that its internal packages define.
	internal []*types.TypeName
}

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

func loadAPI(t *testing.T, dir string) api {
	t.Helper()
	config := &packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedImports}
	listed, err := packages.Load(config, "./...")
	if err != nil {
		t.Fatal(err)
	}
	var paths []string
	for _, p := range listed {
		if p.Name != "main" && !isInternal(p.PkgPath) {
			paths = append(paths, p.PkgPath)
		}
	}
	config.Mode |= packages.NeedTypes | packages.NeedModule
	loaded, err := packages.Load(config, paths...)
	if err != nil || len(paths) == 0 || packages.PrintErrors(loaded) > 0 {
		t.Fatalf("the packages of %s do not load: %v", dir, err)
	}
	a := api{public: map[string]*types.Package{}}
	for _, p := range loaded {
		a.public[p.PkgPath] = p.Types
	}
	for p := range packages.Postorder(loaded) {
		if p.Module != nil && p.Module.Main && isInternal(p.PkgPath) && p.Types != nil {
			a.internal = append(a.internal, definedTypes(p.Types)...)
		}
	}
	return a
}

func definedTypes(p *types.Package) (all []*types.TypeName) {
	for _, name := range p.Scope().Names() {
		if n, ok := p.Scope().Lookup(name).(*types.TypeName); ok && !n.IsAlias() {
			all = append(all, n)
		}
	}
	return all
}

// move makes a type appear to be defined in another package, under a new name.
func move(n *types.TypeName, to *types.Package, name string) {
	*n = *types.NewTypeName(n.Pos(), to, name, n.Type())
}

// breakingChanges returns apidiff's incompatible changes, and uses up both APIs.
//
// apidiff knows a type of another package only by its name. Left alone, it would
// object to a type that moved into internal/ behind an alias, and miss a field or
// method lost there. So internal types are first moved into the public packages,
// where it compares their fields and methods.
func breakingChanges(then, now api) (changes []string) {
	now.restoreMovedTypes(then)
	for _, path := range slices.Sorted(maps.Keys(then.public)) {
		if now.public[path] == nil {
			changes = append(changes, path+": removed")
			continue
		}
		then.lendInternalTypes(path)
		now.lendInternalTypes(path)
		for _, c := range apidiff.Changes(then.public[path], now.public[path]).Changes {
			if !c.Compatible {
				changes = append(changes, path+": "+c.Message)
			}
		}
	}
	return changes
}

// restoreMovedTypes puts each type that has become an alias of an internal one
// back where the release defines it.
func (a *api) restoreMovedTypes(then api) {
	for path, p := range a.public {
		if then.public[path] == nil {
			continue
		}
		for _, released := range definedTypes(then.public[path]) {
			alias := p.Scope().Lookup(released.Name())
			if alias == nil || !alias.Exported() {
				continue
			}
			i := slices.IndexFunc(a.internal, func(n *types.TypeName) bool { return n.Type() == types.Unalias(alias.Type()) })
			if i >= 0 {
				move(a.internal[i], p, released.Name())
				a.internal = slices.Delete(a.internal, i, i+1)
			}
		}
	}
}

// lendInternalTypes makes the other internal types unexported types of one
// package. Their names then count for nothing, as they do for its users.
func (a *api) lendInternalTypes(path string) {
	for _, n := range a.internal {
		move(n, a.public[path], "internal."+strings.TrimPrefix(n.Name(), "internal."))
	}
}
