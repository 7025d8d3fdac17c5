# Nobody logs in: whoever reaches this server can command the board. It is Yamcs's only listener.
services:
  - class: org.yamcs.http.HttpServer
    args:
      address: 127.0.0.1
      port: $http_port
dataDir: data
instances: [relnav]
secretKey: "$secret"
