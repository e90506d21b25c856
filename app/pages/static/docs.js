// The validator is somebody else's host.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#main", deepLinking: true, validatorUrl: null });
