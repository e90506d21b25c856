// The validator is turned off, since it runs on somebody else's host.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#main", deepLinking: true, validatorUrl: null });
