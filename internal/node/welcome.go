package node

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"regexp"
	"strings"

	"tollgate/internal/catalog"
	"tollgate/internal/wire"
)

// URL is where this machine reaches the node.
func (n *Node) URL() string {
	host, port, _ := net.SplitHostPort(n.listener.Addr().String())
	if ip := net.ParseIP(host); ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port)
}

// Welcome tells the operator what to try. Its commands read the secrets from
// their files, so that none is shown or lands in a shell's history.
func (n *Node) Welcome(ctx context.Context) string {
	var text strings.Builder
	fmt.Fprintf(&text, "\nTollgate is serving on %s\n", n.URL())
	if !n.stillWorks(ctx, APIKeyFile) {
		return text.String()
	}
	if model, format := n.modelToTry(); model != nil && n.roles.Gateway {
		body := fmt.Sprintf(`{"model":%s,"stream":true,"max_tokens":200,"messages":[{"role":"user","content":"Hello through Tollgate"}]}`, jsonString(model.ID))
		fmt.Fprintf(&text, "\nMake a metered call:\n\n  %s\n", n.curl("-sSN", format.Route(), APIKeyFile, body))
	} else if n.roles.Gateway {
		text.WriteString("\nNo model has a price and a provider key yet. Add one with saveModel, or set TOLLGATE_ECHO_MODEL=true.\n")
	}
	if n.roles.API {
		fmt.Fprintf(&text, "\nSee the balance:\n\n  %s\n", n.curl("-sS", "/graphql", APIKeyFile, `{"query":"{ me { wallet { balance held } } }"}`))
	}
	if n.stillWorks(ctx, AdminTokenFile) {
		fmt.Fprintf(&text, "\nThe admin token, for /graphql, is in %s\n", n.secrets.path(AdminTokenFile))
	}
	return text.String() + "\n"
}

// stillWorks is false for a file that is gone, or whose secret was revoked or rotated.
func (n *Node) stillWorks(ctx context.Context, secretFile string) bool {
	credential, _ := n.secrets.read(secretFile)
	_, err := n.accounts.Authenticate(ctx, credential)
	return credential != "" && err == nil
}

// modelToTry prefers a real model to the echo.
func (n *Node) modelToTry() (best *catalog.Model, format wire.Format) {
	for _, model := range n.catalog.Usable(nil) {
		if model.Capability == catalog.Text && (best == nil || best.ID == catalog.EchoModel) {
			best, format = model, wire.OpenAIChat
			if _, ok := model.TargetFor(format); !ok {
				format = wire.Anthropic
			}
		}
	}
	return best, format
}

func (n *Node) curl(flags, route, secretFile, body string) string {
	return fmt.Sprintf(`curl %s %s -H "Authorization: Bearer $(cat %s)" -H 'Content-Type: application/json' -d %s`,
		flags, shellWord(n.URL()+route), shellWord(n.secrets.path(secretFile)), shellWord(body))
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9_./:-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func jsonString(text string) []byte {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return quoted
}
