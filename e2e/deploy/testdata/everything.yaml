# Turns on all that the chart has, but for Kerberos.
settings:
  hms: ["thrift://metastore:9083"]
  warehouse: s3://warehouse/lake
  storage-option: {aws_endpoint: "http://127.0.0.1:7070"}
  admin: [admin]
  hms-pool-size: 4
  auto-optimize: off
  engine-cache: 268435456
  hive-site: /etc/lancehms/config/hive-site.xml
files:
  hive-site.xml: |
    <configuration>
    </configuration>
secrets:
  apiKeys: {name: our-keys}
  tls: {name: our-certificate}
env:
  - {name: LANCEHMS_TRASH_RETENTION, value: 1h}
envFrom:
  - secretRef: {name: our-s3-keys}
serviceAccount:
  name: lake-reader
  annotations: {example.com/role: lake}
podLabels: {example.com/use-identity: "true"}
nodeSelector: {pool: data}
tolerations: [{key: data, operator: Exists}]
service: {type: LoadBalancer, port: 443}
ingress: {enabled: true, className: nginx, host: lance.example.com, tlsSecret: our-certificate}
autoscaling: {enabled: true}
monitoring:
  serviceMonitor: {enabled: true, labels: {release: prometheus}}
  rules: {enabled: true}
  dashboard: {enabled: true}
