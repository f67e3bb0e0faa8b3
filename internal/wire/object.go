package wire

import (
	"net/http"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// maxMembers bounds the objects that metering looks into. Tool schemas and
// other values that it only passes on may be of any width.
const maxMembers = 256

// object is a JSON object of a request, read strictly: the provider must not
// be able to take a field one way and the gateway another.
type object struct {
	path    string // for messages: "", or a name that ends in a dot
	members []member
	scan    *scan
}

type member struct {
	name    string
	rawName string
	value   gjson.Result
	read    bool
}

// scan is the reading of one request. It keeps the first error, so that each
// step need not check.
type scan struct {
	*Request
	err *Error
}

func (s *scan) invalid(code, format string, args ...any) {
	if s.err == nil {
		s.err = Errorf(http.StatusBadRequest, code, format, args...)
	}
}

// object reads value, the field called name. An absent one has no members.
func (s *scan) object(name string, value gjson.Result) *object {
	o := &object{scan: s}
	if name != "" {
		o.path = name + "."
	}
	if !present(value) {
		return o
	}
	if !value.IsObject() {
		s.invalid("invalid_type", "%s must be an object.", name)
		return o
	}
	o.members = make([]member, 0, 4)
	value.ForEach(func(key, value gjson.Result) bool {
		o.members = append(o.members, member{name: key.Str, rawName: key.Raw, value: value})
		return len(o.members) <= maxMembers
	})
	if len(o.members) > maxMembers {
		s.invalid("invalid_value", "An object of the request has more than %d fields.", maxMembers)
	}
	return o
}

// get refuses a field that is given twice, or in another letter case, which
// servers written in Go accept as the same field.
func (o *object) get(name string) (value gjson.Result) {
	found := false
	for i := range o.members {
		m := &o.members[i]
		if !strings.EqualFold(m.name, name) {
			continue
		}
		if found {
			o.scan.invalid("duplicate_field", "%s%s is given more than once.", o.path, name)
		} else if m.name != name {
			o.scan.invalid("invalid_value", "%s%s must be written %s.", o.path, m.name, name)
		}
		found, m.read, value = true, true, m.value
	}
	return value
}

func (o *object) has(name string) bool { return present(o.get(name)) }

func (o *object) require(name string) {
	if !o.has(name) {
		o.scan.invalid("missing_field", "%s%s is required.", o.path, name)
	}
}

func (o *object) object(name string) *object { return o.scan.object(o.path+name, o.get(name)) }

func (o *object) text(name string) string {
	value := o.get(name)
	if present(value) && value.Type != gjson.String {
		o.scan.invalid("invalid_type", "%s%s must be a string.", o.path, name)
	}
	return value.Str
}

func (o *object) flag(name string) bool {
	value := o.get(name)
	if present(value) && !value.IsBool() {
		o.scan.invalid("invalid_type", "%s%s must be true or false.", o.path, name)
	}
	return value.Type == gjson.True
}

func (o *object) count(name string, least, most int64) (count int64, given bool) {
	value := o.get(name)
	if !present(value) {
		return 0, false
	}
	count, err := strconv.ParseInt(value.Raw, 10, 64)
	if err != nil || count < least || count > most {
		o.scan.invalid("invalid_value", "%s%s must be a whole number from %d to %d.", o.path, name, least, most)
		return 0, false
	}
	return count, true
}

// each visits the elements of an array field.
func (o *object) each(name string, visit func(element gjson.Result)) {
	value := o.get(name)
	if !present(value) {
		return
	}
	if !value.IsArray() {
		o.scan.invalid("invalid_type", "%s%s must be an array.", o.path, name)
		return
	}
	value.ForEach(func(_, element gjson.Result) bool {
		visit(element)
		return o.scan.err == nil
	})
}

// eachObject visits the elements of an array of objects.
func (o *object) eachObject(name string, visit func(element *object)) {
	path := o.path + name + "[]"
	o.each(name, func(element gjson.Result) { visit(o.scan.object(path, element)) })
}

// ignore marks fields that the model never sees.
func (o *object) ignore(names ...string) {
	for i := range o.members {
		for _, name := range names {
			if o.members[i].name == name {
				o.members[i].read = true
			}
		}
	}
}

// restIsText adds the fields that nothing has read to the prompt, since a
// provider may show any of them to the model.
func (o *object) restIsText() {
	for _, m := range o.members {
		if !m.read {
			o.scan.Prompt.addValue(m.value)
		}
	}
}
