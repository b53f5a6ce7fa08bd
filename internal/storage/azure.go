package storage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/streaming"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	azblob "github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blockblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"gocloud.dev/blob"
	"gocloud.dev/blob/azureblob"
)

// azureFolderFlag is the metadata that makes an empty blob a folder.
const azureFolderFlag = "hdi_isfolder"

type azureCloud struct{ client *container.Client }

func openAzure(ctx context.Context, loc Location, o options, httpClient *http.Client) (*bucket, error) {
	account := cmp.Or(loc.account(), o.get(azureAccount))
	if account == "" {
		return nil, errors.New("az:// needs --storage-option azure_storage_account_name=ACCOUNT")
	}
	endpoint := cmp.Or(o.get(azureEndpoint), "https://"+account+".blob.core.windows.net")
	client, err := azureContainer(strings.TrimSuffix(endpoint, "/")+"/"+loc.Bucket(), account, o, &container.ClientOptions{
		ClientOptions: azcore.ClientOptions{
			Transport: httpClient,
			Retry:     policy.RetryOptions{MaxRetries: maxAttempts - 1, RetryDelay: 200 * time.Millisecond},
		},
	})
	if err != nil {
		return nil, err
	}
	blobs, err := azureblob.OpenBucket(ctx, client, nil)
	return &bucket{blobs: blobs, cloud: azureCloud{client}}, err
}

// azureContainer tries the kinds of credentials in the order that Lance does.
func azureContainer(address, account string, o options, opts *container.ClientOptions) (*container.Client, error) {
	var tokens azcore.TokenCredential
	var err error
	switch {
	case o.get(azureToken) != "":
		tokens = fixedAzureToken(o.get(azureToken))
	case o.get(azureKey) != "":
		key, err := container.NewSharedKeyCredential(account, o.get(azureKey))
		if err != nil {
			return nil, err
		}
		return container.NewClientWithSharedKeyCredential(address, key, opts)
	case o.get(azureSecret) != "":
		tokens, err = azidentity.NewClientSecretCredential(o.get(azureTenant), o.get(azureClient), o.get(azureSecret), nil)
	case o.get(azureSAS) != "":
		return container.NewClientWithNoCredential(address+"?"+strings.TrimPrefix(o.get(azureSAS), "?"), opts)
	default:
		tokens, err = azidentity.NewDefaultAzureCredential(nil)
	}
	if err != nil {
		return nil, err
	}
	return container.NewClient(address, tokens, opts)
}

type fixedAzureToken string

func (t fixedAzureToken) GetToken(context.Context, policy.TokenRequestOptions) (azcore.AccessToken, error) {
	return azcore.AccessToken{Token: string(t), ExpiresOn: time.Now().Add(time.Hour)}, nil
}

func azureCondition(ifMatch string, absent bool) *azblob.AccessConditions {
	conditions := &azblob.ModifiedAccessConditions{}
	if ifMatch != "" {
		conditions.IfMatch = new(azcore.ETag(ifMatch))
	}
	if absent {
		conditions.IfNoneMatch = new(azcore.ETagAny)
	}
	return &azblob.AccessConditions{ModifiedAccessConditions: conditions}
}

func (c azureCloud) put(ctx context.Context, key string, data []byte, want condition) (etag string, err error) {
	if want.same != nil {
		etag = want.same.ETag
	}
	out, err := c.client.NewBlockBlobClient(key).Upload(ctx, streaming.NopCloser(bytes.NewReader(data)),
		&blockblob.UploadOptions{AccessConditions: azureCondition(etag, want.absent)})
	return azureETag(out.ETag), err
}

func (c azureCloud) delete(ctx context.Context, key, etag string) error {
	_, err := c.client.NewBlobClient(key).Delete(ctx, &azblob.DeleteOptions{AccessConditions: azureCondition(etag, false)})
	return err
}

func (azureCloud) etag(as func(any) bool) string {
	if got := new(azblob.DownloadStreamResponse); as(got) {
		return azureETag(got.ETag)
	}
	if head := new(azblob.GetPropertiesResponse); as(head) {
		return azureETag(head.ETag)
	}
	return ""
}

func azureETag(etag *azcore.ETag) string {
	if etag == nil {
		return ""
	}
	return string(*etag)
}

func askForAzureFolders(as func(any) bool) error {
	var opts *container.ListBlobsHierarchyOptions
	if as(&opts) {
		opts.Include.Metadata = true
	}
	return nil
}

func isAzureFolder(item *blob.ListObject) bool {
	var listed container.BlobItem
	if !item.As(&listed) {
		return false
	}
	for name, value := range listed.Metadata {
		if strings.EqualFold(name, azureFolderFlag) && value != nil && *value == "true" {
			return true
		}
	}
	return false
}
