{{- $settings := .Values.settings }}
{{- if not (or $settings.hms (index $settings "hive-site")) }}
{{- fail "set settings.hms, such as [thrift://hive-metastore:9083], or settings.hive-site: a pod cannot keep an embedded metastore" }}
{{- end }}
{{- if not (or .Values.secrets.apiKeys.name (index $settings "api-keys") (index $settings "oidc-issuer") (index $settings "allow-anonymous")) }}
{{- fail "set secrets.apiKeys.name or settings.oidc-issuer, or settings.allow-anonymous=true to let anybody read and drop every table" }}
{{- end }}
apiVersion: v1
kind: ConfigMap
{{ include "lancehms.metadata" (dict "root" .) }}
data:
  {{- merge (dict "lancehms.yaml" (toYaml $settings)) .Values.files | toYaml | nindent 2 }}
